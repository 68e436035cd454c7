import { describe, expect, it, onTestFinished } from "vitest";
import * as kt from "../../../src/index.js";
import { GcmCipherSpi } from "../../../src/provider/cipher/aead/gcm-cipher-spi.js";
import { seededBytes } from "../../support/bytes.js";
import { setProperties } from "../../support/properties.js";

const { Cipher, GCMParameterSpec, SecretKeySpec, Security } = kt;
const GCM = "AES/GCM/NoPadding";
const [KEY, IV, TEXT] = [seededBytes("key", 32), seededBytes("iv", 12), seededBytes("text", 700)];

describe("a lookup that was cached", () => {
  class AnyKeySpi extends GcmCipherSpi {
    override engineInit() {}
    override engineDoFinal = () => Buffer.from("other");
  }
  const install = (provider: kt.Provider, position: number) => {
    Security.insertProviderAt(provider, position);
    onTestFinished(() => Security.removeProvider(provider.getName()));
  };
  const chosen = () => Cipher.getInstance(GCM).getProvider().getName();

  it("follows every change to the providers and their services", () => {
    const other = new kt.Provider("Other", "1.0", "");
    expect(chosen()).toBe("Keytier");
    install(other, 1);
    expect(chosen()).toBe("Keytier");
    other.put("Cipher.Mine", AnyKeySpi);
    expect(chosen()).toBe("Keytier");
    other.put(`Alg.Alias.Cipher.${GCM}`, "Mine");
    expect(chosen()).toBe("Other");
    other.removeService(other.getService("Cipher", "Mine")!);
    expect(chosen()).toBe("Keytier");
    other.putService(new kt.Provider.Service(other, "Cipher", GCM, AnyKeySpi));
    expect(chosen()).toBe("Other");
    Security.removeProvider("Other");
    expect(chosen()).toBe("Keytier");
  });

  it("is not used for a provider that overrides getService", () => {
    let offers = false;
    class Changing extends kt.Provider {
      override getService = (type: string, name: string) =>
        offers ? service : super.getService(type, name);
    }
    const changing = new Changing("Changing", "1.0", "");
    const service = new kt.Provider.Service(changing, "Cipher", GCM, AnyKeySpi);
    install(changing, 1);
    expect(chosen()).toBe("Keytier");
    offers = true;
    expect(chosen()).toBe("Changing");
  });

  it("gives up the fast path when a key chooses another provider", () => {
    setProperties({ "keytier.tiers": "" });
    const other = new kt.Provider("Other", "1.0", "");
    other.put(`Cipher.${GCM}`, AnyKeySpi);
    install(other, 0);
    const cipher = Cipher.getInstance(GCM);
    for (const algorithm of ["Foreign", "AES"]) {
      cipher.init(1, new SecretKeySpec(KEY, algorithm), new GCMParameterSpec(128, IV));
      expect(String(cipher.doFinal(TEXT))).toBe("other");
    }
  });
});
