import { refuseIfStrict } from "../engines/policy.js";
import { Provider, Service } from "../engines/provider.js";
import { NoSuchAlgorithmException } from "../errors.js";
import { asymmetricKeyServices } from "./services/asymmetric-keys.js";
import { asymmetricOperationServices } from "./services/asymmetric-operations.js";
import { cipherServices } from "./services/ciphers.js";
import { digestServices } from "./services/digests.js";
import { keyGeneratorServices } from "./services/key-generators.js";
import type { ServiceRow } from "./services/row.js";

export const PROVIDER_NAME = "Keytier";

/** The built-in provider: the rows of services/, as JCA services. */
export function createKeytierProvider(): Provider {
  const provider = new Provider(PROVIDER_NAME, "0.1", "CPU kernels, OpenSSL, PKCS#11 and software");
  const rows = [
    ...cipherServices(),
    ...keyGeneratorServices(),
    ...digestServices(),
    ...asymmetricKeyServices(),
    ...asymmetricOperationServices(),
  ];
  for (const row of rows) provider.putService(new RowService(provider, row));
  return provider;
}

class RowService extends Service {
  readonly #row: ServiceRow;

  constructor(provider: Provider, row: ServiceRow) {
    super(provider, row.type, row.algorithm, row.create, row.aliases);
    this.#row = row;
  }

  override newInstance(): object {
    if (this.#row.weak) refuseIfStrict(this.#row.algorithm, NoSuchAlgorithmException);
    return this.#row.create();
  }

  override getAttribute(name: string): string | null {
    const { tiers, forms, modes, paddings, weak } = this.#row;
    const attributes = new Map([
      ["tiers", tiers],
      ["keyforms", forms],
      ["supportedmodes", modes],
      ["supportedpaddings", paddings],
      ["weak", weak ? ["true"] : undefined],
    ]);
    return attributes.get(name.toLowerCase())?.join("|") ?? null;
  }
}
