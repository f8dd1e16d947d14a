// Keeps a Node process on 127.0.0.1, if it is loaded first: NODE_OPTIONS=--require=... Each other host is refused, and
// is also added to the file that STARFORM_TEST_REFUSED names, because libraries swallow some errors.
const dns = require("node:dns");
const { appendFileSync } = require("node:fs");
const { Socket } = require("node:net");

function check(host) {
  if (host === "127.0.0.1") return;
  appendFileSync(process.env.STARFORM_TEST_REFUSED, `${host}\n`);
  throw new Error(`The tests may not reach ${host}`);
}

function guard(owner, name, checkArguments) {
  const original = owner[name];
  owner[name] = function (...args) {
    checkArguments(...args);
    return original.apply(this, args);
  };
}

// HTTP, fetch, TLS and gRPC all connect through this. `net.connect` hands it its arguments as one array.
guard(Socket.prototype, "connect", (...args) => {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const isUnixSocket = typeof first === "object" ? Boolean(first.path) : Number.isNaN(Number(first));
  if (!isUnixSocket) check(first.host ?? (typeof second === "string" ? second : "localhost"));
});

for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
  for (const name of Object.keys(owner)) if (/^(lookup|resolve|reverse)/.test(name)) guard(owner, name, check);
}
