// Stock NDNts in a browser. The test bundles this file, and calls the two functions below.
import { consume, produce } from "@ndn/endpoint";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { Data, Interest, Name } from "@ndn/packet";
import { fetch } from "@ndn/segmented-object";
import { WsTransport } from "@ndn/ws-transport";

/**
 * The SHA-256 of a file that `crumb publish` serves, in hexadecimal.
 * @param {string} router
 * @param {string} file
 */
async function digestOf(router, file) {
  const face = await WsTransport.createFace({}, router);
  const first = await consume(new Interest(file, Interest.CanBePrefix, Interest.MustBeFresh));
  const digest = await crypto.subtle.digest("SHA-256", await fetch(first.name.getPrefix(-1)));
  face.close();
  return [...new Uint8Array(digest)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Answers every name below `prefix` with `text`.
 * @param {string} router
 * @param {string} prefix
 * @param {string} text
 */
async function serve(router, prefix, text) {
  enableNfdPrefixReg(await WsTransport.createFace({}, router));
  produce(new Name(prefix), async (interest) => new Data(interest.name, new TextEncoder().encode(text)));
}

Object.assign(window, { digestOf, serve });
