// The only Node module that the Worker uses. Node's own types would also declare globals that workerd lacks.
declare module 'node:zlib' {
  type Inflate = (bytes: Uint8Array, options: { maxOutputLength: number }) => Uint8Array;
  export const brotliDecompressSync: Inflate;
  export const gunzipSync: Inflate;
  export const inflateRawSync: Inflate;
  export const inflateSync: Inflate;
}
