/** The process in which `checkPolicies` runs a program. */
import { once } from "node:events";
import { log, runtime } from "@pulumi/pulumi";
import { messageOf } from "../../model/errors.ts";
import { launch } from "./internals.ts";
import type { ProgramRequest, ProgramResponse } from "./protocol.ts";
import { Recorder } from "./recorder.ts";

function giveUp(error: unknown): never {
  console.error(messageOf(error));
  process.exit(1);
}

const [request] = (await once(process, "message")) as [ProgramRequest];
const recorder = new Recorder(request);
await recorder.install().catch(giveUp);
runtime.setAllConfig({ ...request.config }, [...request.secretKeys]);

// Resources may still be on their way when the program returns. It is over when nothing is left to do.
process.once("beforeExit", () => {
  if (!recorder.hasReturned && !log.hasErrors()) void log.error("It waits for a promise that never resolves.");
  const response: ProgramResponse = {
    registrations: recorder.registrations,
    unansweredCalls: [...recorder.unansweredCalls],
  };
  process.send?.(response, () => process.exit(log.hasErrors() ? 1 : 0));
});

// The launcher finds the mocks in place.
process.argv.push(
  "--monitor",
  "mock",
  "--project",
  request.project,
  "--stack",
  request.stack,
  "--dry-run",
  request.program,
);
try {
  launch();
} catch (error) {
  giveUp(error);
}
