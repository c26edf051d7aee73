import * as z from 'zod/mini';
import { AppError, defineResolver } from './index.ts';

// The example site's resolver. It hands each thing out once, as you would a seat, a voucher or a ticket number.

const NEAREST_FREE_STAR = `{
  var(func: type(Adoption)) { adopted as Adoption.star }
  stars(func: type(Star), orderasc: Star.distanceKm, first: 1) @filter(NOT uid(adopted)) { uid }
}`;

export const adoptStar = () =>
  defineResolver({
    field: 'Mutation.adoptStar',
    // The example has no sign-in. In your app, require one, and take the sponsor from `caller`.
    access: 'public',
    input: z.object({ sponsor: z.string().check(z.minLength(1), z.maxLength(80)) }),
    handler: ({ input, transaction }) =>
      transaction(async (tx) => {
        // Two visitors write different nodes, so without the lock both would get the same star.
        tx.lock('adoptions');
        const { stars } = await tx.query<{ stars: { uid: string }[] }>(NEAREST_FREE_STAR);
        const [star] = stars;
        if (!star) throw new AppError('NONE_LEFT', 'Every star has a sponsor already.');

        const { uids } = await tx.mutate({
          set: {
            uid: '_:adoption',
            'dgraph.type': 'Adoption',
            'Adoption.sponsor': input.sponsor,
            'Adoption.star': { uid: star.uid },
          },
        });
        // A reference is enough. The gateway reads whatever the caller has selected.
        return { id: uids.adoption };
      }),
  });
