import { AEADBadTagException } from "../index.js";

/** A Helix message does not have the expected MAC. It never tells which MAC would have fitted. */
export class MessageAuthenticationException extends AEADBadTagException {}
