declare module "seek-bzip" {
  const bzip: { decode(input: Buffer): Buffer };
  export default bzip;
}
