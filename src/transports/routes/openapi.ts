import { type $ZodObject, type JSONSchema, toJSONSchema } from 'zod/v4/core';
import type { GatewayOptions } from '../../config/options.ts';
import { needsCredentials, type Route } from '../../config/route.ts';
import { pathParametersOf } from './compile.ts';

const BODY_TYPES = ['application/json', 'application/x-www-form-urlencoded', 'multipart/form-data'];
const object = (properties: object, required: string[]) => ({ type: 'object', properties, required });
const json = (schema: object) => ({ 'application/json': { schema } });

const ERRORS_SCHEMA = object(
  {
    errors: {
      type: 'array',
      items: object(
        {
          message: { type: 'string' },
          extensions: object({ code: { type: 'string' }, traceId: { type: 'string' } }, []),
        },
        ['message'],
      ),
    },
  },
  ['errors'],
);

/** An OpenAPI 3.1 description of the named routes. It never shows their documents. */
export function describeRoutes(routes: readonly Route[], info: GatewayOptions['openApi']): object {
  const paths: Record<string, Record<string, object>> = {};
  const schemas: Record<string, object> = { Errors: ERRORS_SCHEMA };
  for (const route of routes) {
    for (const path of openApiPaths(route.path)) {
      const operationId = `${route.method.toLowerCase()}${path}`.replace(/\W+/g, '_').replace(/_$/, '');
      const input = inputSchema(route.input, operationId, schemas);
      paths[path] = {
        ...paths[path],
        [route.method.toLowerCase()]: { operationId, ...describeOperation(route, path, input) },
      };
    }
  }
  const securitySchemes = {
    bearer: { type: 'http', scheme: 'bearer' },
    apiKey: { type: 'apiKey', in: 'header', name: 'x-api-key' },
  };
  return { openapi: '3.1.0', info, paths, components: { schemas, securitySchemes } };
}

/** OpenAPI has no optional path parameters, so `/books/:id?` is two paths. */
function openApiPaths(honoPath: string): string[] {
  const path = honoPath.replace(/:(\w+)(\{.*?\}(?=\/|\?|$))?\??/g, '{$1}');
  return honoPath.endsWith('?') ? [...openApiPaths(honoPath.replace(/\/:[^/]*$/, '') || '/'), path] : [path];
}

function describeOperation(
  route: Route,
  path: string,
  { properties = {}, required = [] }: JSONSchema.BaseSchema,
): object {
  const inPath = pathParametersOf(route.path).filter((name) => path.includes(`{${name}}`));
  const others = Object.keys(properties).filter((name) => !inPath.includes(name));
  const hasBody = route.method !== 'GET' && route.method !== 'DELETE' && others.length > 0;
  const body = object(
    Object.fromEntries(others.map((name) => [name, properties[name]])),
    required.filter((name) => others.includes(name)),
  );
  return {
    summary: route.summary,
    security:
      route.authenticate === false
        ? []
        : [{ bearer: [] }, { apiKey: [] }, ...(needsCredentials(route) ? [] : [{}])],
    parameters: [...inPath, ...(hasBody ? [] : others)].map((name) => ({
      name,
      in: inPath.includes(name) ? 'path' : 'query',
      required: inPath.includes(name) || required.includes(name),
      schema: properties[name],
    })),
    requestBody: hasBody
      ? {
          required: body.required.length > 0,
          content: Object.fromEntries(BODY_TYPES.map((type) => [type, { schema: body }])),
        }
      : undefined,
    responses: {
      200: route.handler
        ? { description: "The handler's result", content: json({}) }
        : { description: "The operation's data", content: json({ type: 'object' }) },
      default: {
        description: 'A refusal or a failure',
        content: json({ $ref: '#/components/schemas/Errors' }),
      },
    },
  };
}

function inputSchema(
  input: $ZodObject | undefined,
  id: string,
  schemas: Record<string, object>,
): JSONSchema.BaseSchema {
  if (!input) return {};
  const generated = toJSONSchema(input, {
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const { type } = zodSchema._zod.def;
      if (type === 'bigint') Object.assign(jsonSchema, { type: 'integer', format: 'int64' });
      if (type === 'date') Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
    },
  });
  // zod's references start at its own root, which has to get a place in the description.
  const text = JSON.stringify(generated, (_key, value) =>
    typeof value === 'bigint' ? Number(value) : value,
  );
  const schema = JSON.parse(text.replaceAll('"$ref":"#', `"$ref":"#/components/schemas/${id}`));
  if (text.includes('"$ref":"#')) schemas[id] = schema;
  return schema;
}
