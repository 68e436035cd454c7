/** What DES asks of its keys (FIPS 46-3 and FIPS 74). */

/** The four weak and twelve semi-weak keys. */
const WEAK_KEYS = [
  ...["0101010101010101", "fefefefefefefefe", "1f1f1f1f0e0e0e0e", "e0e0e0e0f1f1f1f1"],
  ...["01fe01fe01fe01fe", "fe01fe01fe01fe01", "1fe01fe00ef10ef1", "e01fe01ff10ef10e"],
  ...["01e001e001f101f1", "e001e001f101f101", "1ffe1ffe0efe0efe", "fe1ffe1ffe0efe0e"],
  ...["011f011f010e010e", "1f011f010e010e01", "e0fee0fef1fef1fe", "fee0fee0fef1fef1"],
];

/** The byte, with its low bit set so that an odd number of bits are. */
export function withOddParity(byte: number): number {
  let ones = (byte >> 1) ^ (byte >> 5);
  ones ^= ones >> 2;
  ones ^= ones >> 1;
  return (byte & 0xfe) | (~ones & 1);
}

export function setOddParity(key: Uint8Array): void {
  for (let i = 0; i < key.length; i++) key[i] = withOddParity(key[i]);
}

/** Whether the eight bytes at `offset` are, parity bits included, a weak or semi-weak key. */
export function isWeakDesKey(key: Uint8Array, offset = 0): boolean {
  return WEAK_KEYS.some((weak) =>
    Buffer.from(weak, "hex").equals(key.subarray(offset, offset + 8)),
  );
}
