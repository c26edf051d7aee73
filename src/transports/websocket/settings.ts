import type { AccessSettings } from '../../config/access-settings.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import type { LimitSettings } from '../../config/limit-settings.ts';
import type { SubscriptionSettings } from '../../config/subscription-settings.ts';

export type SocketSettings = SubscriptionSettings &
  Pick<LimitSettings, 'MAX_BODY_BYTES'> &
  Pick<AccessSettings, 'CORS_HEADERS'> &
  Pick<DgraphSettings, 'FORWARD_HEADERS'>;
