/**
 * Tokens in the shapes that the providers document. Each has the `Namespace` and the test of a claim that the manual
 * gives, and `claims` makes a user's payload from her roles.
 */
export const PROVIDERS = {
  Auth0: {
    namespace: 'https://example.com/claims',
    audience: 'https://api.example.com',
    claim: 'roles',
    claims: (roles) => ({
      sub: 'auth0|1',
      aud: ['https://api.example.com', 'https://example.auth0.com/userinfo'],
      azp: 'client',
      'https://example.com/claims': { roles },
    }),
  },
  "Cognito's ID token": {
    namespace: 'https://example.com/claims',
    audience: 'app-client-id',
    claim: 'role',
    claims: ([role]) => ({
      sub: '7d8c',
      aud: 'app-client-id',
      token_use: 'id',
      'https://example.com/claims': JSON.stringify({ role }),
    }),
  },
  "Cognito's access token": {
    namespace: 'https://example.com/claims',
    audience: 'app-client-id',
    claim: 'role',
    claims: ([role]) => ({
      sub: '7d8c',
      client_id: 'app-client-id',
      token_use: 'access',
      'https://example.com/claims': JSON.stringify({ role }),
    }),
  },
  Clerk: {
    namespace: 'metadata',
    audience: 'https://app.example.com',
    claim: 'role',
    claims: ([role]) => ({
      sub: 'user_1',
      azp: 'https://app.example.com',
      sid: 'sess_1',
      metadata: { role },
    }),
  },
  Firebase: {
    namespace: 'https://example.com/claims',
    audience: 'project-id',
    claim: 'role',
    claims: ([role]) => ({ sub: 'u1', aud: 'project-id', role, firebase: { sign_in_provider: 'password' } }),
  },
  Keycloak: {
    namespace: 'realm_access',
    audience: 'account',
    claim: 'roles',
    claims: (roles) => ({ sub: 'f3a1', aud: 'account', azp: 'app', realm_access: { roles } }),
  },
  Supabase: {
    namespace: 'app_metadata',
    audience: 'authenticated',
    claim: 'role',
    claims: ([role]) => ({
      sub: '0b1e',
      aud: 'authenticated',
      role: 'authenticated',
      app_metadata: { provider: 'email', role },
      // A user can write this herself.
      user_metadata: { role: 'admin' },
    }),
  },
};
