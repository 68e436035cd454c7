import {
  AES,
  aesOid,
  BLOCK_CIPHERS,
  CHACHA20,
  DESEDE,
  RC2,
  RC4,
  SM4,
  type AesMode,
  type BlockCipherAlgorithm,
  type CipherAlgorithm,
} from "../../algorithms/ciphers.js";
import type { Tier } from "../../engines/security/tier.js";
import { IOException } from "../../errors.js";
import { ChaCha20Poly1305Spi } from "../cipher/aead/chacha20-poly1305-spi.js";
import { GcmCipherSpi } from "../cipher/aead/gcm-cipher-spi.js";
import { gcmFastPaths } from "../cipher/aead/gcm-fast-path.js";
import { BlockCipherSpi } from "../cipher/block-cipher-spi.js";
import { PADDING_NAMES } from "../cipher/paddings.js";
import { gcmCodec, ivCodec, rc2Codec } from "../cipher/parameters.js";
import { ChaCha20Spi, Rc4Spi } from "../cipher/stream-cipher-spi.js";
import { CcmSpi } from "../cipher/two-pass/ccm.js";
import { GcmSivSpi } from "../cipher/two-pass/gcm-siv.js";
import { ccmCodec } from "../cipher/two-pass/parameters.js";
import { SivSpi } from "../cipher/two-pass/siv.js";
import { KW, KW_PKCS5, KWP } from "../cipher/wrap/aes-key-wrap.js";
import { AesWrapSpi } from "../cipher/wrap/aes-wrap-spi.js";
import { DesedeWrapSpi } from "../cipher/wrap/desede-wrap-spi.js";
import { CodecParametersSpi, type ParametersCodec } from "../parameters-spi.js";
import { ALL_FORMS, CLEAR_ONLY, keyAliases, oidAliases, type ServiceRow } from "./row.js";

const MODE_NAMES = ["ECB", "CBC", "PCBC", "CTR", "CTS", "CFB", "CFB8", "OFB", "OFB32"];
const CHACHA20_POLY1305_OIDS = oidAliases("1.2.840.113549.1.9.16.3.18");

/** The row of a cipher under its own name. Only AES has kernels. */
function cipherRow(cipher: CipherAlgorithm, create: () => object): ServiceRow {
  const { name, aliases, oid, pkcs11, weak } = cipher;
  const tiers: Tier[] = pkcs11 ? ["openssl", "token", "software"] : ["openssl", "software"];
  return {
    type: "Cipher",
    algorithm: name,
    aliases: [...aliases, ...oidAliases(oid)],
    tiers: name === "AES" ? ["cpu", ...tiers] : tiers,
    forms: pkcs11 ? ALL_FORMS : CLEAR_ONLY,
    weak,
    create,
  };
}

/** The row of a construction on a cipher, which runs wherever the cipher does. */
export function builtOn(
  cipher: CipherAlgorithm,
  algorithm: string,
  aliases: string[],
  create: () => object,
): ServiceRow {
  return { ...cipherRow(cipher, create), algorithm, aliases };
}

export function cipherServices(): ServiceRow[] {
  return [
    ...BLOCK_CIPHERS.map((cipher) => ({
      ...cipherRow(cipher, () => new BlockCipherSpi(cipher)),
      modes: MODE_NAMES,
      paddings: PADDING_NAMES,
    })),
    ...aesRows(AES, ""),
    ...[16, 24, 32].flatMap(sizedAesRows),
    builtOn(DESEDE, "DESedeWrap", [], () => new DesedeWrapSpi()),
    builtOn(SM4, "SM4/GCM/NoPadding", [], () => new GcmCipherSpi(SM4)),
    ...[AES, SM4].flatMap((cipher) => [
      builtOn(cipher, `${cipher.name}/CCM/NoPadding`, [], () => new CcmSpi(cipher)),
      builtOn(cipher, `${cipher.name}/GCM-SIV/NoPadding`, [], () => new GcmSivSpi(cipher)),
    ]),
    builtOn(AES, "AES/SIV/NoPadding", [], () => new SivSpi()),
    cipherRow(RC4, () => new Rc4Spi()),
    cipherRow(CHACHA20, () => new ChaCha20Spi()),
    builtOn(CHACHA20, "ChaCha20-Poly1305", CHACHA20_POLY1305_OIDS, () => new ChaCha20Poly1305Spi()),

    ...BLOCK_CIPHERS.map(blockParameters),
    parameters("GCM", gcmCodec),
    // Naming this codec would load a lazy part of the bundle, so it is named only when it is used.
    { ...parameters("CCM", gcmCodec), create: () => new CodecParametersSpi(ccmCodec) },
    parameters("ChaCha20-Poly1305", ivCodec([12], IOException), CHACHA20_POLY1305_OIDS),
  ];
}

function blockParameters(cipher: BlockCipherAlgorithm): ServiceRow {
  if (cipher === RC2) return parameters(cipher.name, rc2Codec);
  // The shorter IVs of AES are those of KW and KWP.
  const lengths = cipher === AES ? [16, 8, 4] : [cipher.blockSize];
  return parameters(cipher.name, ivCodec(lengths), keyAliases(cipher));
}

/** The modes of AES that have classes of their own. `suffix` is empty, or a size such as `_128`. */
function aesRows(
  aes: BlockCipherAlgorithm,
  suffix: string,
  oid: (mode: AesMode) => string[] = () => [],
): ServiceRow[] {
  const row = (name: string, aliases: string[], create: () => object): ServiceRow =>
    builtOn(aes, `AES${suffix}/${name}`, aliases, create);
  // Java 8 took PKCS5Padding with GCM, and padded nothing.
  const java8 = suffix === "" ? ["AES/GCM/PKCS5Padding"] : [];
  return [
    {
      ...row("GCM/NoPadding", [...java8, ...oid("GCM")], () => new GcmCipherSpi(aes)),
      newFastPath: gcmFastPaths(aes),
    },
    row("KW/NoPadding", [`AESWrap${suffix}`, ...oid("KW")], () => new AesWrapSpi(aes, KW)),
    row("KW/PKCS5Padding", [], () => new AesWrapSpi(aes, KW_PKCS5)),
    row("KWP/NoPadding", [`AESWrapPad${suffix}`, ...oid("KWP")], () => new AesWrapSpi(aes, KWP)),
  ];
}

/** The transformations that take one key length, such as `AES_128/CBC/NoPadding`. */
function sizedAesRows(length: number): ServiceRow[] {
  const aes = { ...AES, lengths: [length] };
  const oid = (mode: AesMode): string[] => oidAliases(aesOid(mode, length));
  const plain = (["ECB", "CBC", "OFB", "CFB"] as const).map((mode) => {
    const create = (): object => new BlockCipherSpi(aes, mode, "NoPadding");
    return builtOn(aes, `AES_${8 * length}/${mode}/NoPadding`, oid(mode), create);
  });
  return [...plain, ...aesRows(aes, `_${8 * length}`, oid)];
}

function parameters<Value>(
  algorithm: string,
  codec: ParametersCodec<Value>,
  aliases?: string[],
): ServiceRow {
  const create = (): object => new CodecParametersSpi(codec);
  return { type: "AlgorithmParameters", algorithm, aliases, tiers: ["software"], create };
}
