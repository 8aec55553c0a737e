// Debian 12's Node 18 lacks this, and NDNts needs it to sign a command.
if (!("toSpliced" in Array.prototype)) {
  Object.defineProperty(Array.prototype, "toSpliced", {
    value(/** @type {[number, number]} */ ...change) {
      const copy = [...this];
      copy.splice(...change);
      return copy;
    },
  });
}
