import { startPeer } from "./peer.ts";
import { startProduct } from "./product.ts";

export const SERVERS = { product: startProduct, peer: startPeer };

export type ServerName = keyof typeof SERVERS;
