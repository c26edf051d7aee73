/** An address as 128 bits. IPv4 is held in its IPv6-mapped form, so that both spellings are one client. */
export type Address = bigint;

export interface AddressRange {
  /** The bits that every address in the range starts with. */
  prefix: bigint;
  hostBits: bigint;
}

const IPV4_PREFIX = 0xffffn;

export function parseAddress(text: string): Address | undefined {
  if (text.includes(':')) return parseIpv6(text);
  const octets = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/.exec(text)?.slice(1);
  if (!octets || octets.some((octet) => +octet > 255)) return undefined;
  return octets.reduce((bits, octet) => (bits << 8n) | BigInt(octet), IPV4_PREFIX);
}

function parseIpv6(text: string): Address | undefined {
  // The URL parser validates the address and leaves it as hex groups with at most one `::`.
  const canonical = /^[\da-f:.]+$/i.test(text) && URL.parse(`http://[${text}]`)?.hostname.slice(1, -1);
  if (!canonical) return undefined;
  const [head = [], tail = []] = canonical.split('::').map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return groups.reduce((bits, group) => (bits << 16n) | BigInt(`0x${group}`), 0n);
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
  if (address >> 32n === IPV4_PREFIX) return `ipv4:${(address & 0xffff_ffffn).toString(16)}`;
  return `ipv6:${(address >> 64n).toString(16)}`;
}
