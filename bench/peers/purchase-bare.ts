import { CUSTOMER, PRODUCT } from './purchase.ts';

/** The floor for a transaction: its four calls, with no check, retry, deadline, trace or log. */
export default {
  async fetch(request, env) {
    async function send(path, body) {
      const response = await fetch(env.DGRAPH_URL + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
      const reply = await response.json();
      if (reply.errors) throw new Error(reply.errors[0].message);
      return reply;
    }

    const input = await request.json();
    const first = await send('/query', { query: PRODUCT, variables: { $name: input.product } });
    const within = `?startTs=${first.extensions.txn.start_ts}`;
    const second = await send(`/query${within}`, { query: CUSTOMER, variables: { $name: input.customer } });
    const [[product], [customer]] = [first.data.products, second.data.customers];
    const spent = customer.spent + product.price;
    const written = await send(`/mutate${within}`, { set: { uid: customer.uid, 'Customer.spent': spent } });
    const { keys, preds } = written.extensions.txn;
    await send(`/commit${within}`, { keys, preds });
    return Response.json({ spent });
  },
};
