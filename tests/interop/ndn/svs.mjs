// A group of stock NDNts members of State Vector Sync, each with a connection of its own:
//   node svs.mjs SOCKET PREFIX MEMBERS UPDATES
// Once its input ends, each publishes UPDATES times, one member after another. It prints a line for
// every update that a member hears of, and an update waits until all have heard the one before.
import { once } from "node:events";

import { Forwarder } from "@ndn/fw";
import { enableNfdPrefixReg } from "@ndn/nfdmgmt";
import { UnixTransport } from "@ndn/node-transport";
import { Name } from "@ndn/packet";
import { SvSync } from "@ndn/svs";

import "../node18.mjs";

const [socket, prefix, members, updates] = process.argv.slice(2);
const news = new EventTarget();
let unaware = 0;

const group = [];
for (let i = 0; i < Number(members); i++) {
  const fw = Forwarder.create();
  enableNfdPrefixReg(await UnixTransport.createFace({ fw }, socket));
  // No periodic Interest comes in time to make up for one that the router has not delivered.
  const sync = await SvSync.create({ fw, syncPrefix: new Name(prefix), periodicTimeout: 600_000 });
  sync.addEventListener("update", (update) => {
    for (const number of update.seqNums()) {
      console.log(i, update.id.at(0).text, number);
      if (--unaware === 0) {
        news.dispatchEvent(new Event("spread"));
      }
    }
  });
  group.push(sync.add(`/${i}`));
}

await once(process.stdin.resume(), "end");
for (let round = 0; round < Number(updates); round++) {
  for (const node of group) {
    unaware = group.length - 1;
    node.seqNum++;
    await once(news, "spread");
  }
}
process.exit(0);
