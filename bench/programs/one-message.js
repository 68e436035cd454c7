// Test case 14 of the GCM specification, as the whole life of a process.
import { Cipher, GCMParameterSpec, SecretKeySpec } from "../../dist/index.js";

const cipher = Cipher.getInstance("AES/GCM/NoPadding");
const key = new SecretKeySpec(new Uint8Array(32), "AES");
cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, new Uint8Array(12)));
const sealed = cipher.doFinal(new Uint8Array(16)).toString("hex");
if (sealed !== "cea7403d4d606b6e074ec5d3baf39d18d0d1c8a799996bf0265b98b5d48ab919") {
  throw new Error(`Wrong ciphertext: ${sealed}`);
}
