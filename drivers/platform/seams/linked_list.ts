/** An item's place in a {@link Roster}. */
export class Place<Item> {
  readonly item: Item;
  previous: Place<Item> = this;
  next: Place<Item> = this;

  constructor(item: Item) {
    this.item = item;
  }

  /** It may be called twice. */
  leave(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }
}

/** Items that come and go with every call. A Set would rebuild its table each time that it ran empty. */
export class Roster<Item> {
  readonly #ring: Place<Item> = new Place(undefined as never);

  get isEmpty(): boolean {
    return this.#ring.next === this.#ring;
  }

  add(item: Item): Place<Item> {
    const place = new Place(item);
    place.previous = this.#ring.previous;
    place.next = this.#ring;
    return place.previous.next = place.next.previous = place;
  }

  /** The items here now, oldest first. */
  items(): Item[] {
    const items: Item[] = [];
    for (let place = this.#ring.next; place !== this.#ring; place = place.next) items.push(place.item);
    return items;
  }
}
