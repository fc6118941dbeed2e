import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { ipKeyGenerator } from 'express-rate-limit';
import type { Source } from '../store/guest-caps.js';

/** The most that one site is usually given. */
const IPV6_NETWORK_BITS = 48;

/** The entries of X-Forwarded-For, from the client's end. One that holds no IP address is undefined. */
export function forwardedAddresses(request: IncomingMessage): (string | undefined)[] {
  return (String(request.headers['x-forwarded-for'] ?? '').match(/[^\s,]+/g) ?? []).map(addressIn);
}

/**
 * What every limit counts a request under. Each trusted proxy vouches for the address before it, and anything further
 * left is a claim. An entry that is no address could differ in every request, so it counts as the proxy's own.
 */
export function clientAddress(request: IncomingMessage, proxyHops: number): string {
  const forwarded = proxyHops > 0 ? forwardedAddresses(request) : [];
  return forwarded[Math.max(0, forwarded.length - proxyHops)] ?? addressIn(request.socket.remoteAddress ?? '') ?? '';
}

/** A client's address with the network around it, which is a /24 or a /48. */
export function sourceOf(request: IncomingMessage, proxyHops: number): Source {
  const address = clientAddress(request, proxyHops);
  const [host] = address.split('/');
  return {
    address,
    network: isIP(host) === 6 ? ipKeyGenerator(host, IPV6_NETWORK_BITS) : host.replace(/\d+$/, '0/24'),
  };
}

/** Without quotes, brackets, zone or port. IPv4 inside IPv6 becomes IPv4, and other IPv6 the /56 that one customer gets. */
function addressIn(entry: string): string | undefined {
  const bare = entry.replace(/^for=|"|;.*/gi, '');
  const host = (/^\[(.*)\](:\w+)?$/.exec(bare)?.[1] ?? bare).replace(/%.*/, '');
  const address = [host, host.replace(/:\w+$/, '')].find((text) => isIP(text));
  return address && ipKeyGenerator(address);
}
