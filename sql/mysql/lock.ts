import { LOCKED_MESSAGE } from "../../model/staging.ts";
import { failureText, failWith } from "./fail.ts";

/** The warehouse lock's name. Such names are shared by a whole server, and have at most 64 characters. */
export const LOCK_NAME = "LEFT(CONCAT('starform:', DATABASE()), 64)";

export const ASSERT_UNLOCKED = failWith(
  `IF(IS_FREE_LOCK(${LOCK_NAME}), NULL, ${failureText("LOCKED", LOCKED_MESSAGE)})`,
);
