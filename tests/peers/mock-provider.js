// An OpenID provider over TLS on loopback that signs whatever it is asked to, and wraps the result
// in an OpenPubkey certificate. It shares no code with the verifiers that are compared on it.
//
// Usage: node mock-provider.js DIRECTORY
// Reads tls.crt and tls.key there, and writes its URL to `issuer` there once it listens.
// POST /mint takes the JSON object that mint() describes, and answers "BASE64 TYPE".

import { Buffer } from 'node:buffer';
import { constants, createHash, createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

const directory = process.argv[2];

// Keys go through PEM: exporting a newly generated key object can hang if garbage is collected meanwhile.
function keyPair(type, options = {}) {
  const { privateKey } = generateKeyPairSync(type, {
    ...options,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  return { privateKey: createPrivateKey(privateKey), publicKey: createPublicKey(privateKey) };
}
const rsa = () => keyPair('rsa', { modulusLength: 2048 });
const newKey = (alg) => (alg === 'ES256' ? keyPair('ec', { namedCurve: 'P-256' }) : keyPair('ed25519'));
const published = { RS256: rsa(), PS256: rsa(), ES256: newKey('ES256'), EdDSA: newKey('EdDSA') };
const unpublished = rsa();

const jwk = (key) => key.publicKey.export({ format: 'jwk' });
const base64 = (bytes) => Buffer.from(bytes).toString('base64url');
const sorted = (object) => Object.fromEntries(Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1)));
// A null removes the member.
const encode = (object) => base64(JSON.stringify(object, (_, value) => value ?? undefined));

function signature(alg, key, message) {
  const pss = alg === 'PS256' ? { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 } : {};
  return sign(alg === 'EdDSA' ? null : 'sha256', Buffer.from(message), { key: key.privateKey, dsaEncoding: 'ieee-p1363', ...pss });
}

// `age` and `left` are the seconds since `iat` and until `exp`.
function idToken({ alg = 'RS256', header = {}, claims = {}, age = 60, left = 3600, forged = false }, nonce) {
  const now = Math.floor(Date.now() / 1000);
  const person = { sub: 'id-alice', email: 'alice@example.com', email_verified: true };
  const payload = encode({ iss: issuer, aud: 'client', iat: now - age, exp: now + left, nonce, ...person, ...claims });
  const head = encode({ alg, kid: alg, typ: 'JWT', ...header });
  return [head, payload, base64(signature(alg, forged ? unpublished : published[alg], `${head}.${payload}`))];
}

function uint32(number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(number);
  return bytes;
}
const strings = (...all) => Buffer.concat(all.flatMap((one) => [uint32(Buffer.byteLength(one)), Buffer.from(one)]));
const mpint = (bytes) => {
  const digits = bytes.subarray(bytes.findIndex(Boolean));
  return digits[0] < 128 ? digits : Buffer.concat([Buffer.of(0), digits]);
};
const sshName = (alg) => (alg === 'ES256' ? 'ecdsa-sha2-nistp256' : 'ssh-ed25519');

function sshFields(alg, key) {
  const [x, y] = [jwk(key).x, jwk(key).y ?? ''].map((part) => Buffer.from(part, 'base64url'));
  return alg === 'ES256' ? strings('nistp256', Buffer.concat([Buffer.of(4), x, y])) : strings(x);
}

function certificate(alg, key, signer, principals, extensions) {
  const type = `${sshName(alg)}-cert-v01@openssh.com`;
  const body = Buffer.concat([
    strings(type, randomBytes(32)), sshFields(alg, key), Buffer.alloc(8), uint32(1),
    strings('alice@example.com', strings(...principals)), Buffer.alloc(8), Buffer.alloc(8, 255),
    strings('', strings(...extensions), '', Buffer.concat([strings(sshName(alg)), sshFields(alg, signer)])),
  ]);
  const raw = signature(alg, signer, body);
  const signed = alg === 'ES256' ? strings(mpint(raw.subarray(0, 32)), mpint(raw.subarray(32))) : raw;
  return `${Buffer.concat([body, strings(strings(sshName(alg), signed))]).toString('base64')} ${type}`;
}

// Takes idToken()'s members, and:
//   keyAlg, cic  the user's kind of key; further members of the client's header
//   refreshed    idToken()'s members for a refreshed token
//   parts        the order of the signatures
//   stranger     which of "cic", "key" and "signer" use a key that the token does not commit to
//   userinfo     what the userinfo endpoint says to the access token, which is then included
function mint(wish) {
  const { keyAlg = 'ES256', principals = ['opkssh-wildcard'], parts = ['op', 'cic'], stranger = [] } = wish;
  const [own, other] = [newKey(keyAlg), newKey(keyAlg)];
  const keyFor = (role) => (stranger.includes(role) ? other : own);
  const upk = sorted({ alg: keyAlg, ...jwk(own) });
  const cic = JSON.stringify(sorted({ alg: keyAlg, rz: randomBytes(32).toString('hex'), typ: 'CIC', upk, ...wish.cic }))
    .replace(/[<>&]/g, (mark) => `\\u00${mark.charCodeAt(0).toString(16)}`);
  const [head, payload, signed] = idToken(wish, createHash('sha3-256').update(cic).digest('base64url'));
  const pairs = {
    op: [head, signed],
    cic: [base64(cic), base64(signature(keyAlg, keyFor('cic'), `${base64(cic)}.${payload}`))],
    cos: [encode({ alg: 'ES256', typ: 'COS' }), base64(randomBytes(64))],
  };
  const front = [payload, ...parts.flatMap((part) => pairs[part])].join(':');
  const token = [front, ...(wish.refreshed ? idToken(wish.refreshed) : [])].join('.');
  const access = wish.userinfo ? ['openpubkey-act', strings(encode(wish.userinfo))] : [];
  return certificate(keyAlg, keyFor('key'), keyFor('signer'), principals, [...access, 'openpubkey-pkt', strings(token), 'permit-pty', '']);
}

const routes = {
  '/.well-known/openid-configuration': () => JSON.stringify({ issuer, jwks_uri: `${issuer}/jwks`, userinfo_endpoint: `${issuer}/userinfo` }),
  '/jwks': () => JSON.stringify({ keys: Object.entries(published).map(([alg, key]) => ({ alg, kid: alg, use: 'sig', ...jwk(key) })) }),
  '/userinfo': (request) => Buffer.from(request.headers.authorization.split(' ')[1], 'base64url'),
  '/mint': async (request) => `${mint(JSON.parse(await text(request)))}\n`,
};

const server = https.createServer({ cert: readFileSync(join(directory, 'tls.crt')), key: readFileSync(join(directory, 'tls.key')) });
await once(server.listen(0, '127.0.0.1'), 'listening');
const issuer = `https://127.0.0.1:${server.address().port}`;
server.on('request', async (request, response) => {
  const body = await routes[request.url]?.(request);
  response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' }).end(body);
});
writeFileSync(join(directory, 'issuer.new'), issuer);
renameSync(join(directory, 'issuer.new'), join(directory, 'issuer'));
