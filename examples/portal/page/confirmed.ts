/** What the server last said of something. A slow answer never replaces a later one. */
export class Confirmed<Value> {
  /** False once the latest attempt has failed. `value` is then of an earlier time. */
  isKnown = true;
  #asked = 0;
  #answered = 0;

  constructor(
    public value: Value,
    private readonly fetch: () => Promise<Value>,
  ) {}

  /** Afterwards `value` is no older than this call, or is not known. */
  async refresh(): Promise<void> {
    const turn = ++this.#asked;
    const fetched = await this.fetch().catch(() => undefined);
    if (turn < this.#answered) return;
    this.#answered = turn;
    this.isKnown = fetched !== undefined;
    this.value = fetched ?? this.value;
  }
}
