export { keepInt64 } from './int64.ts';
export { createTracer, type Tracer, type TracerOptions } from './tracer.ts';
