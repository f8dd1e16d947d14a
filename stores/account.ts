/**
 * Starform acts as the account of Pulumi's Google provider, so that a deploy and the commands after it have the same
 * rights.
 */
import { AsyncLocalStorage } from "node:async_hooks";

/** The provider's settings of these names. What is left out comes from its environment variables. */
export interface Account {
  /** A key, or the path of its file. */
  readonly credentials?: string;
  /** A token, or the path of its file. */
  readonly accessToken?: string;
  readonly impersonateServiceAccount?: string;
  readonly impersonateServiceAccountDelegates?: readonly string[];
}

export const ACCOUNT_SETTINGS = [
  "credentials",
  "accessToken",
  "impersonateServiceAccount",
  "impersonateServiceAccountDelegates",
] as const satisfies (keyof Account)[];

/**
 * Reads the account from settings as Pulumi holds them, where a list is JSON. It gives nothing if none of them is set.
 */
export function accountFrom(setting: (name: keyof Account) => string | undefined): Account | undefined {
  const entries = ACCOUNT_SETTINGS.flatMap((name) => {
    const text = setting(name);
    if (!text) return [];
    if (name !== "impersonateServiceAccountDelegates") return [[name, text]];
    return [[name, text.trimStart().startsWith("[") ? JSON.parse(text) : [text]]];
  });
  return entries.length > 0 ? (Object.fromEntries(entries) as Account) : undefined;
}

const current = new AsyncLocalStorage<Account>();

/** Every client that `work` makes, for whichever service, signs in as `account`. */
export function actingAs<T>(account: Account | undefined, work: () => T): T {
  return account ? current.run(account, work) : work();
}

export const currentAccount = (): Account => current.getStore() ?? {};
