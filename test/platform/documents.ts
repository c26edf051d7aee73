/** Has a rule in the `caching` fixture. */
export const CACHED_READ =
  'query Shared($title: String) { queryPost(filter: { title: { eq: $title } }) { title rank } }';
