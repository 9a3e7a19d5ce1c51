/** The object with some members replaced. The rest are bound, since a class's private fields need their owner. */
export function overriding<Base extends object>(base: Base, replaced: Partial<Base>): Base {
  const result = Object.defineProperties({}, Object.getOwnPropertyDescriptors(replaced));
  for (let owner = base; owner !== Object.prototype; owner = Object.getPrototypeOf(owner) as Base) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (Object.hasOwn(result, name)) continue;
      const member =
        typeof value === 'function'
          ? { value: (value as () => unknown).bind(base) }
          : { get: () => Reflect.get(base, name) };
      Object.defineProperty(result, name, { ...member, enumerable: true });
    }
  }
  return result as Base;
}
