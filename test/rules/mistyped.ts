import type { Rules } from '../../src/index.ts';

export const mistakes: Rules[] = [
  // @ts-expect-error
  { User: { raed: 'nobody' } },
  // @ts-expect-error
  { User: { read: 'admin' } },
  // @ts-expect-error
  { User: { email: { read: 'nobody' } } },
  // @ts-expect-error
  { User: { fields: { role: { delete: 'nobody' } } } },
  // @ts-expect-error
  { User: { fields: { bio: { input: 'nobody' } } } },
  // @ts-expect-error
  { User: { read: ({ claims }) => claims?.role } },
];
