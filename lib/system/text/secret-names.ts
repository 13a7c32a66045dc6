const SECRET_WORD =
  /(^|_)(PASS|PASSPHRASE|CREDENTIALS?|(API|ACCESS|PRIVATE)_KEYS?)(_|$)|(TOKEN|SECRETS?|PASSWORDS?|PASSWD|APIKEY)(_|$)/;
const SECRET_ENDING = /_(KEY|PWD|PW|PAT|AUTH)$/;
/** Such a variable says where a secret is kept or how it is used, and does not hold it. */
const ABOUT_A_SECRET =
  /_(FILE|PATH|DIR|FOLDER|URL|URI|ENDPOINT|HOST|NAME|ID|ARN|TYPE|HEADER|PREFIX|TTL|EXPIRY|LENGTH|COUNT|LIMIT|COMMAND|CMD|HELPER|STORE|PROVIDER|BACKEND|ALGORITHM|ISSUER|AUDIENCE|POLICY|REGION)$/;
/** Keys that are public, or that are identifiers. */
const HARMLESS_KEY =
  /(^|_)(PUBLIC|PUBLISHABLE|ANON|SITE|GPG|CACHE|SORT|PRIMARY|FOREIGN|PARTITION|ROUTING|PROJECT|ISSUE|OBJECT)_KEY$/;

/** Whether a variable of this name holds a secret. Whole words count, so PASSENGER_COUNT and PWD do not. */
export function isSecretName(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, "$1_$2").toUpperCase().replace(/[^A-Z\d]+/g, "_").replace(/_?\d+$/, "");
  if (ABOUT_A_SECRET.test(words) || HARMLESS_KEY.test(words) || words === "GIT_CONFIG_KEY") return false;
  return SECRET_WORD.test(words) || SECRET_ENDING.test(words);
}
