import { convertIPv4MappedIPv6ToIPv4, convertIPv6ToBinary, isIPv4MappedIPv6 } from 'hono/utils/ipaddr';

/** An address as 128 bits. IPv4 is held in its IPv6-mapped form, so that both spellings are one client. */
export type Address = bigint;

export interface AddressRange {
  /** The bits that every address in the range starts with. */
  prefix: bigint;
  hostBits: bigint;
}

export function parseAddress(text: string): Address | undefined {
  try {
    return convertIPv6ToBinary(text.includes(':') ? text : `::ffff:${text}`);
  } catch {
    return undefined;
  }
}

export function parseRange(text: string): AddressRange | undefined {
  const [, host = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  const width = host.includes(':') ? 128 : 32;
  const hostBits = BigInt(width - Number(length ?? width));
  return address === undefined || hostBits < 0n ? undefined : { prefix: address >> hostBits, hostBits };
}

export function isInRange(address: Address, { prefix, hostBits }: AddressRange): boolean {
  return address >> hostBits === prefix;
}

/** What one client can be assumed to control: an IPv4 address, or a whole IPv6 /64. */
export function networkOf(address: Address): string {
  if (isIPv4MappedIPv6(address)) return `ipv4:${convertIPv4MappedIPv6ToIPv4(address).toString(16)}`;
  return `ipv6:${(address >> 64n).toString(16)}`;
}
