import * as z from 'zod/mini';
import { createGateway, defineRoute } from '../../src/index.ts';
import { CUSTOMER, PRODUCT } from './purchase.ts';

const purchase = defineRoute({
  method: 'POST',
  path: '/purchase',
  access: 'public',
  input: z.object({ product: z.string(), customer: z.string() }),
  handler: ({ input, transaction }) =>
    transaction(async (tx) => {
      const { products } = await tx.query(PRODUCT, { $name: input.product });
      const { customers } = await tx.query(CUSTOMER, { $name: input.customer });
      const spent = customers[0].spent + products[0].price;
      await tx.mutate({ set: { uid: customers[0].uid, 'Customer.spent': spent } });
      return { spent };
    }),
});

export default createGateway({ routes: [purchase] });
