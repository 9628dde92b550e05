// Runs oidc-provider on loopback, prints its issuer URL, and ends when standard input closes.
//
// Usage: node provider.js [JSON]
//   port             0, for any
//   tls              { "certificate": FILE, "key": FILE }
//   redirectUris     further ones; those on loopback are good on any port
//   claimsInIdToken  true; false leaves them to the userinfo endpoint
//   idTokenSeconds   3600
//
// The signing key is new at each start. Signing in takes a name from users.json and no password.

import { createPrivateKey, generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

import Provider from 'oidc-provider';

const { port = 0, tls, redirectUris = [], claimsInIdToken = true, idTokenSeconds = 3600 } = JSON.parse(process.argv[2] ?? '{}');
const users = JSON.parse(readFileSync(join(process.argv[1], '../users.json')));
// Standard output is for the issuer alone.
console.info = console.error;

// The stock pages load a font from the Internet.
const page = (body) => `<!DOCTYPE html><html lang="en"><title>Example sign-on</title>${body}</html>`;
const devicePage = (ctx, form) => {
  ctx.body = page(`${form}<button type="submit" form="op.${form.match(/id="op\.(\w+)"/)[1]}">Continue</button>`);
};

const client = {
  application_type: 'native',
  grant_types: ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code'],
  redirect_uris: ['127.0.0.1', 'localhost']
    .flatMap((host) => ['/login/callback', '/callback'].map((path) => `http://${host}${path}`))
    .concat(redirectUris),
};

const opkRedirectUris = [3000, 10001, 11110].map((number) => `http://localhost:${number}/login-callback`);

const server = tls
  ? https.createServer({ cert: readFileSync(tls.certificate), key: readFileSync(tls.key) })
  : http.createServer();
await once(server.listen(port, '127.0.0.1'), 'listening');
const issuer = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;

const provider = new Provider(issuer, {
  clients: [
    { ...client, client_id: 'sshca', client_secret: 'a secret: 100% +/=' },
    { ...client, client_id: 'sshca-cli', token_endpoint_auth_method: 'none' },
    // As a web client, its ports must match exactly.
    {
      ...client,
      application_type: 'web',
      client_id: 'sshca-opk',
      token_endpoint_auth_method: 'none',
      redirect_uris: opkRedirectUris,
    },
    { ...client, application_type: 'web', client_id: 'sshca-opk-secret', client_secret: 'opk-secret', redirect_uris: opkRedirectUris },
  ],
  claims: { openid: ['sub'], email: ['email', 'email_verified'], profile: ['preferred_username', 'groups'] },
  conformIdTokenClaims: !claimsInIdToken,
  cookies: { keys: [randomUUID()], long: { sameSite: 'lax' } },
  features: {
    devInteractions: { enabled: false },
    revocation: { enabled: true },
    deviceFlow: {
      enabled: true,
      userCodeInputSource: devicePage,
      userCodeConfirmSource: devicePage,
      successSource: (ctx) => { ctx.body = page('<p>The device is signed in.</p>'); },
    },
  },
  findAccount: (_, sub) => {
    const claims = users[sub.replace(/^id-/, '')];
    return claims && { accountId: sub, claims: () => ({ sub, ...claims }) };
  },
  issueRefreshToken: () => true,
  jwks: { keys: [newSigningKey()] },
  pkce: { required: () => true },
  renderError: (ctx, error) => { ctx.body = error; },
  ttl: { AccessToken: 3600, DeviceCode: 600, Grant: 3600, IdToken: idTokenSeconds, Interaction: 600, RefreshToken: 3600, Session: 3600 },
});

// Asks who is there, and consents for them.
async function interact(request, response) {
  const { prompt, params, session } = await provider.interactionDetails(request, response);
  let result;
  if (prompt.name !== 'login') {
    const grant = new provider.Grant({ accountId: session.accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    result = { consent: { grantId: await grant.save() } };
  } else if (request.method === 'POST') {
    const name = new URLSearchParams(await text(request)).get('login');
    result = Object.hasOwn(users, name) ? { login: { accountId: `id-${name}` } } : { error: 'access_denied' };
  } else {
    response.setHeader('content-type', 'text/html');
    response.end(page('<form method="post"><label>User <input name="login" autofocus></label><button type="submit">Sign in</button></form>'));
    return;
  }
  await provider.interactionFinished(request, response, result);
}

const serve = provider.callback();
server.on('request', (request, response) => {
  if (request.url.startsWith('/interaction/')) {
    interact(request, response).catch((error) => response.writeHead(400).end(String(error)));
  } else {
    serve(request, response);
  }
});
process.stdin.on('end', () => process.exit()).resume();
console.log(issuer);

// It goes through PEM: exporting a newly generated key object can hang if garbage is collected meanwhile.
function newSigningKey() {
  const { privateKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  return createPrivateKey(privateKey).export({ format: 'jwk' });
}
