// A stock NDNts producer or consumer:
//   node ndnts.mjs serve|fetch|discover ROUTER NAME FILE [SEGMENTS]
// ROUTER is udp://HOST:PORT or unix:///PATH. It is always given, because NDNts would otherwise look
// for public routers. A consumer that is not told SEGMENTS also asks for a few past the end.
import fs from "node:fs/promises";

import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UdpTransport, UnixTransport } from "@ndn/node-transport";
import { Name } from "@ndn/packet";
import { BufferChunkSource, discoverVersion, fetch, serve } from "@ndn/segmented-object";

import "./node18.mjs";

const [action, router, uri, file, segments] = process.argv.slice(2);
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
  const object = action === "discover" ? await discoverVersion(name) : name;
  const options = segments ? { segmentRange: /** @type {[0, number]} */ ([0, Number(segments)]) } : {};
  await fs.writeFile(file, await fetch(object, options));
  face.close();
  process.exit(0);
}
