import { vi } from 'vitest';

// Files that share a process share only its packages. Each gets our own modules anew.
vi.resetModules();
