import pRetry from "p-retry";

/**
 * These waits grow, are capped and vary at random. They add up to about two minutes, which outlasts BigQuery's
 * ten-second rate limits.
 */
const BACK_OFF = { retries: 11, factor: 2, minTimeout: 100, maxTimeout: 20_000, randomize: true };

/** Runs `attempt` again while it fails with an error that `isTransient`. It must be safe to repeat. */
export function withRetries<T>(attempt: () => Promise<T>, isTransient: (error: Error) => boolean): Promise<T> {
  return pRetry(attempt, { ...BACK_OFF, shouldRetry: ({ error }) => isTransient(error) });
}

const LOST_CONNECTION = new Set(["ECONNRESET", "EPIPE", "ETIMEDOUT", "EAI_AGAIN", "ERR_STREAM_PREMATURE_CLOSE"]);

/** A refused connection does not count as lost. Nothing listens at that address, and retrying would only hide that. */
export function isLostConnection(code: unknown): boolean {
  return typeof code === "string" && LOST_CONNECTION.has(code);
}
