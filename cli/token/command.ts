import { parseArgs } from 'node:util';
import { findAuthorization } from '../authorization.ts';
import { findSchemaFile } from '../schema-file.ts';
import { readText } from '../text-file.ts';
import { findWranglerConfig } from '../wrangler-config.ts';
import { signLocally } from './local-key.ts';
import { writePayload } from './payload.ts';

const HELP = `Usage: dgraph-edge token [options]

Prints a token that "dgraph-edge dev --local-tokens" accepts in this project. No deployed gateway accepts it.
It has the namespace and the audience of the schema's Dgraph.Authorization line.

Options:
  --sub <id>                   The user's id (default: local-user)
  --claim <name>=<text>        A claim under the schema's namespace. May be repeated
  --claim <name>:=<json>       The same for a number, a boolean, a list or an object
  --top-claim <name>=<text>    A claim outside the namespace, beside "sub". It also takes :=
  --expires-in <time>          How long the token lasts, such as 90s, 15m, 8h or 30d (default: 1d)
  --schema <file>              The schema that dev runs (default: schema.graphql, if it exists)
  -h, --help                   Show this help

Example:
  TOKEN=$(npx dgraph-edge token --sub ann --claim role=admin)`;

export async function token(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: {
      sub: { type: 'string', default: 'local-user' },
      claim: { type: 'string', multiple: true, default: [] },
      'top-claim': { type: 'string', multiple: true, default: [] },
      'expires-in': { type: 'string', default: '1d' },
      schema: { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(HELP);
  if (values.schema === '') throw new Error('--schema needs a path.');
  // Anywhere else, a key would be made that no gateway knows.
  if (!findWranglerConfig('.')) {
    throw new Error(
      'There is no wrangler.toml here. Run this in the folder where you run "dgraph-edge dev".',
    );
  }

  const path = values.schema ?? findSchemaFile();
  const authorization = path ? findAuthorization({ path, text: readText(path) }) : undefined;
  const payload = writePayload(
    {
      subject: values.sub,
      claims: values.claim,
      topClaims: values['top-claim'],
      expiresIn: values['expires-in'],
    },
    authorization,
  );
  if (!authorization && values.claim.length > 0) {
    const cause = path ? `${path} has no Dgraph.Authorization line` : 'There is no schema.graphql';
    console.warn(`${cause}, so the claims are under no namespace. --schema names another file.`);
  }
  console.log(await signLocally(payload));
}
