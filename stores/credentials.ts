import { existsSync, readFileSync } from "node:fs";
import {
  type AuthClient,
  GoogleAuth,
  IdentityPoolClient,
  type IdentityPoolClientOptions,
  JWT,
  type JWTInput,
  OAuth2Client,
  PassThroughClient,
  UserRefreshClient,
} from "google-auth-library";
import { InputError, messageOf, ServiceError } from "../model/errors.ts";
import { type Account, currentAccount } from "./account.ts";

/** A service account key, or the path of its file. Without one, those of the environment are used. */
export type Credentials = JWTInput | string;

const SCOPES = ["https://www.googleapis.com/auth/cloud-platform"];
const KEY_VARIABLES = ["GOOGLE_CREDENTIALS", "GOOGLE_CLOUD_KEYFILE_JSON", "GCLOUD_KEYFILE_JSON"];

export const isUnencrypted = (endpoint: string | undefined): boolean => endpoint?.startsWith("http://") ?? false;

/**
 * Signs in with the caller's `credentials`, else as Pulumi's Google provider would. A token must never cross an
 * unencrypted connection, so for such an endpoint none is even looked for.
 */
export function googleAuth(project: string, endpoint: string | undefined, credentials?: Credentials): GoogleAuth {
  const authOf = (authClient?: AuthClient): GoogleAuth =>
    new GoogleAuth({ projectId: project, scopes: SCOPES, authClient });
  if (isUnencrypted(endpoint)) return authOf(new PassThroughClient());
  if (credentials) return authOf(keyClient(credentials, "`credentials`"));
  const account = currentAccount();
  const signedIn = authOf(providerClient(account));
  const target = account.impersonateServiceAccount ?? process.env.GOOGLE_IMPERSONATE_SERVICE_ACCOUNT;
  return target ? authOf(impersonating(signedIn, target, account.impersonateServiceAccountDelegates)) : signedIn;
}

/**
 * Looks for credentials in the same order as Pulumi's Google provider: config before variables, and a token before a
 * key.
 */
function providerClient({ accessToken, credentials }: Account): AuthClient | undefined {
  if (accessToken) return tokenClient(accessToken);
  if (credentials) return keyClient(credentials, "gcp:credentials");
  if (process.env.GOOGLE_OAUTH_ACCESS_TOKEN) return tokenClient(process.env.GOOGLE_OAUTH_ACCESS_TOKEN);
  for (const name of KEY_VARIABLES) if (process.env[name]) return keyClient(process.env[name], name);
  return undefined;
}

function tokenClient(pathOrToken: string): AuthClient {
  const token = existsSync(pathOrToken) ? readFileSync(pathOrToken, "utf8") : pathOrToken;
  return new OAuth2Client({ credentials: { access_token: token.trim() } });
}

function keyClient(key: Credentials, source: string): AuthClient {
  return clientOf(typeof key === "string" ? readKey(key, source) : key, source);
}

/**
 * We do not use the library's `Impersonated`, which cannot wait for default credentials to be found, and prints a
 * warning each time.
 */
function impersonating(source: GoogleAuth, target: string, delegates: readonly string[] = []): AuthClient {
  const endpoint = process.env.STARFORM_IAM_CREDENTIALS_ENDPOINT || "https://iamcredentials.googleapis.com";
  if (!endpoint.startsWith("https://"))
    throw new InputError("STARFORM_IAM_CREDENTIALS_ENDPOINT is sent credentials, so it must start with https://.");
  const nameOf = (email: string): string => `projects/-/serviceAccounts/${email}`;
  const client = new OAuth2Client();
  client.refreshHandler = async () => {
    try {
      const { data } = await source.request<{ accessToken: string; expireTime: string }>({
        url: new URL(`/v1/${nameOf(encodeURIComponent(target))}:generateAccessToken`, endpoint),
        method: "POST",
        data: { scope: SCOPES, delegates: delegates.map(nameOf) },
        timeout: 60_000,
        retryConfig: { retry: 5, noResponseRetries: 5, httpMethodsToRetry: ["POST"] },
      });
      return { access_token: data.accessToken, expiry_date: Date.parse(data.expireTime) };
    } catch (error) {
      // The original error is not kept as the cause, because it holds the request and so the token.
      throw new ServiceError(
        `Could not act as ${target}: ${messageOf(error)}\n` +
          "The account that is signed in needs roles/iam.serviceAccountTokenCreator on it, or on its first delegate.",
      );
    }
  };
  return client;
}

function readKey(pathOrJson: string, source: string): JWTInput {
  const remedy = "Set it to the whole key, or to the path of its file.";
  const isJson = pathOrJson.trimStart().startsWith("{");
  // These messages quote neither the value nor the parser's error, because either may show the key.
  if (!isJson && !existsSync(pathOrJson)) throw new InputError(`${source} is neither JSON nor a file. ${remedy}`);
  try {
    return { ...(JSON.parse((isJson ? pathOrJson : readFileSync(pathOrJson, "utf8")).trim()) as JWTInput) };
  } catch {
    throw new InputError(`${source} is not valid JSON. ${remedy}`);
  }
}

function clientOf(key: JWTInput, source: string): AuthClient {
  try {
    if (key.type === "external_account")
      return new IdentityPoolClient({ ...(key as IdentityPoolClientOptions), scopes: SCOPES });
    const client = key.type === "authorized_user" ? new UserRefreshClient() : new JWT({ scopes: SCOPES });
    client.fromJSON(key);
    return client;
  } catch (error) {
    throw new InputError(
      `${source} is not a whole key: ${messageOf(error)}\n` +
        "For credentials of another type, leave it out and name their file in GOOGLE_APPLICATION_CREDENTIALS.",
    );
  }
}

export const SIGN_IN_REMEDY =
  "Sign in with `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.";
