/** Helix again, slowly, straight from its definition, for the cases that no vector covers. */
const MASK = 0xffffffffn;

// Each step: target, source, whether it adds (else XOR), and the source's rotation.
// prettier-ignore
const STEPS = [
  [0, 3, true, 15n], [1, 4, true, 25n], [2, 0, false, 9n], [3, 1, false, 10n], [4, 2, true, 17n],
  [0, 3, false, 30n], [1, 4, false, 13n], [2, 0, true, 20n], [3, 1, true, 11n], [4, 2, false, 5n],
] as const;

function half(z: bigint[], a: bigint, b: bigint) {
  STEPS.forEach(([target, source, adds, bits], step) => {
    const value = step === 0 ? z[source] ^ a : step === 5 ? z[source] + b : z[source];
    z[target] = (adds ? z[target] + value : z[target] ^ value) & MASK;
    z[source] = ((z[source] << bits) | (z[source] >> (32n - bits))) & MASK;
  });
  return z;
}

function toWords(bytes: Uint8Array, count: number) {
  const filled = Buffer.concat([bytes], 4 * count);
  return Array.from({ length: count }, (_, i) => BigInt(filled.readUInt32LE(4 * i)));
}

function toBytes(words: bigint[]) {
  return Buffer.from(words.flatMap((w) => [0n, 8n, 16n, 24n].map((s) => Number((w >> s) & 255n))));
}

export function modelEncrypt(key: Uint8Array, nonce: Uint8Array, plaintext: Uint8Array) {
  const u = BigInt(key.length);
  let k = toWords(key, 8);
  for (let round = 0; round < 8; round++) {
    const f = half(half([...k.slice(0, 4), u + 64n], 0n, 0n), 0n, 0n);
    k = [...k.slice(4).map((word, i) => word ^ f[i]), ...k.slice(0, 4)];
  }
  const given = toWords(nonce, 4);
  const n = [...given, ...given.map((word, i) => (BigInt(i) - word) & MASK)];
  const z = [...given.map((word, i) => word ^ k[i + 3]), k[7]];

  let count = 0;
  const step = (word: bigint) => {
    const keystream = z[0];
    const x1 = k[(count + 4) % 8] + n[count % 8] + (count % 4 === 1 ? 4n * u : 0n) + BigInt(count);
    half(half(z, 0n, k[count++ % 8]), word, x1 & MASK);
    return keystream;
  };
  for (let i = 0; i < 8; i++) step(0n);
  const text = toWords(plaintext, Math.ceil(plaintext.length / 4)).map((p) => p ^ step(p));
  z[0] ^= 0x912d94f1n;
  const tail = Array.from({ length: 12 }, () => step(BigInt(plaintext.length % 4)));
  return { ciphertext: toBytes(text).subarray(0, plaintext.length), mac: toBytes(tail.slice(8)) };
}
