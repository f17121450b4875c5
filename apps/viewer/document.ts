/** The page, as one document with its script and its style inside. It holds nothing of any run. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const bundled = (name: string): string => readFileSync(new URL(`bundle/${name}`, import.meta.url), "utf8");

const hashOf = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** Its policy lets only its own script run, and lets that reach only the server, or a report's files. */
export function pageDocument(source: "server" | "report"): string {
  const script = bundled("main.js");
  const style = bundled("style.css");
  const reach = source === "server" ? "; connect-src 'self'" : " 'strict-dynamic'";
  const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src ${hashOf(style)}; script-src ${hashOf(script)}${reach}`;
  return `<!doctype html>
<html lang="en" data-source="${source}">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<link rel="icon" href="data:,">
<title>Boxcar</title>
<style>${style}</style>
<body>
<noscript>This page needs JavaScript.</noscript>
<script>${script}</script>
</body>
</html>
`;
}
