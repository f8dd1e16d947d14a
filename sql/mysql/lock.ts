import { LOCKED_MESSAGE } from "../../model/staging.ts";
import { failureText, failWith } from "./fail.ts";

/**
 * The name of the warehouse lock. It includes the database, because a whole server shares such names, and is cut to
 * their limit of 64 characters.
 */
export const LOCK_NAME = "LEFT(CONCAT('starform:', DATABASE()), 64)";

export const ASSERT_UNLOCKED = failWith(
  `IF(IS_FREE_LOCK(${LOCK_NAME}), NULL, ${failureText("LOCKED", LOCKED_MESSAGE)})`,
);
