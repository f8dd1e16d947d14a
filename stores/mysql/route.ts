import type { ConnectionOptions } from "mysql2";
import { InputError, messageOf, ServiceError } from "../../model/errors.ts";
import type { Credentials } from "../credentials.ts";
import type { Endpoints, MySqlSettings } from "../settings.ts";

/** How connections reach the server. */
export interface Route {
  readonly options: ConnectionOptions;
  close(): void;
}

/** This error says that the Cloud SQL Admin API did not describe the instance. */
export class CloudSqlError extends ServiceError {
  /** The HTTP status, if Google answered. */
  readonly status: number | undefined;

  constructor(instance: string, cause: unknown) {
    super(
      `Cloud SQL instance ${instance} cannot be reached: ${messageOf(cause)}\n` +
        "Check that you are signed in, that sqladmin.googleapis.com is enabled, and that you have roles/cloudsql.client.\n" +
        "If Google names another project, run `gcloud auth application-default set-quota-project` with this one.",
    );
    this.status = (cause as { status?: number }).status;
  }
}

export async function openRoute(
  settings: MySqlSettings,
  endpoints: Endpoints,
  credentials?: Credentials,
): Promise<Route> {
  return endpoints.mysql ? directRoute(endpoints.mysql) : await connectorRoute(settings, credentials);
}

function directRoute(address: string): Route {
  const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(address) ?? [];
  if (!host)
    throw new InputError(`STARFORM_MYSQL_ENDPOINT is "${address}". Write it as host:port, such as 127.0.0.1:3306.`);
  // MySQL 8 asks for an RSA exchange on a plain connection. That is safe on loopback, where the Auth Proxy listens.
  const allowPublicKeyRetrieval = /^(localhost|127(\.\d+){3}|::1)$/.test(host);
  return { options: { host, port: Number(port), allowPublicKeyRetrieval }, close: () => undefined };
}

/** The connector signs in with Google credentials and encrypts the connection with a short-lived certificate. */
async function connectorRoute({ instance, ipType }: MySqlSettings, credentials?: Credentials): Promise<Route> {
  const { Connector, IpAddressTypes } = await import("@google-cloud/cloud-sql-connector");
  const { googleAuth } = await import("../credentials.ts");
  const connector = new Connector({
    auth: googleAuth(instance.split(":").slice(0, -2).join(":"), undefined, credentials),
  });
  try {
    const options = await connector.getOptions({ instanceConnectionName: instance, ipType: IpAddressTypes[ipType] });
    // The driver cannot see that the connector's stream is already TLS.
    return { options: { ...options, allowPublicKeyRetrieval: true }, close: () => connector.close() };
  } catch (error) {
    connector.close();
    throw new CloudSqlError(instance, error);
  }
}
