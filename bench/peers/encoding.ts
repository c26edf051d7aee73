/** Has the runtime compress the reply, as the gateway does, so that every Worker delivers the same thing. */
export function encodedAsAsked(request: Request, response: Response): Response {
  if (!request.headers.has('accept-encoding')) return response;
  const labelled = new Response(response.body, response);
  labelled.headers.set('content-encoding', 'gzip');
  return labelled;
}
