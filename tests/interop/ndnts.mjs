// A stock NDNts producer or consumer:
//   node ndnts.mjs serve|fetch|discover ROUTER NAME FILE
// ROUTER is udp://HOST:PORT or unix:///PATH. It is always given, because NDNts would otherwise look
// for public routers.
import fs from "node:fs/promises";

import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UdpTransport, UnixTransport } from "@ndn/node-transport";
import { Name } from "@ndn/packet";
import { BufferChunkSource, discoverVersion, fetch, serve } from "@ndn/segmented-object";

const [action, router, uri, file] = process.argv.slice(2);
const address = new URL(router);
const name = new Name(uri);
const face =
  address.protocol === "unix:"
    ? await UnixTransport.createFace({}, address.pathname)
    : await UdpTransport.createFace({}, { host: address.hostname, port: Number(address.port) });

if (action === "serve") {
  enableNfdPrefixReg(face);
  serve(name, new BufferChunkSource(await fs.readFile(file), { chunkSize: 4096 }));
} else {
  await fs.writeFile(file, await fetch(action === "discover" ? await discoverVersion(name) : name));
  face.close();
  process.exit(0);
}
