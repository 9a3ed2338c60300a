import { startPeer } from "./peer.ts";
import { startProduct, startReleased } from "./product.ts";

export const SERVERS = { product: startProduct, peer: startPeer, released: startReleased };

export type ServerName = keyof typeof SERVERS;
