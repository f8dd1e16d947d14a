/** Reads a secret from Secret Manager. Google's client for it would bring gRPC along, for this one request. */
import { messageOf, ServiceError } from "../model/errors.ts";
import { googleAuth } from "./credentials.ts";

const GOOGLE_ENDPOINT = "https://secretmanager.googleapis.com";

/** `version` is a name such as `projects/p/secrets/s/versions/latest`. */
export async function readSecret(version: string): Promise<string> {
  const endpoint = process.env.STARFORM_SECRET_MANAGER_ENDPOINT || GOOGLE_ENDPOINT;
  const parts = version.split("/");
  try {
    const { data } = await googleAuth(parts[1] ?? "", endpoint).request<{ payload: { data: string } }>({
      url: new URL(`/v1/${parts.map(encodeURIComponent).join("/")}:access`, endpoint),
      timeout: 60_000,
      retryConfig: { retry: 5, noResponseRetries: 5 },
    });
    return Buffer.from(data.payload.data, "base64").toString();
  } catch (error) {
    // The original error is left behind, because it holds the request and so the token.
    throw new ServiceError(
      `The secret ${version} cannot be read: ${messageOf(error)}\n` +
        "Check that it exists, and that this account has roles/secretmanager.secretAccessor on it.",
    );
  }
}
