/** An item's place in a {@link LinkedList}. */
export class ListNode<Item> {
  readonly item: Item;
  previous: ListNode<Item> = this;
  next: ListNode<Item> = this;

  constructor(item: Item) {
    this.item = item;
  }

  /** It may be called twice. */
  remove(): void {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  }
}

/** Items that come and go with every call. A Set would rebuild its table each time that it ran empty. */
export class LinkedList<Item> {
  readonly #ring: ListNode<Item> = new ListNode(undefined as never);

  get isEmpty(): boolean {
    return this.#ring.next === this.#ring;
  }

  add(item: Item): ListNode<Item> {
    const place = new ListNode(item);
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
