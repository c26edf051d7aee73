/** What the platform counts and limits as one: an HTTP request, or a socket with all its operations. */
export class Invocation {}
