/** The object with some members replaced. The rest are bound, since a class's private fields need their owner. */
export function overriding<Base extends object>(base: Base, replaced: Partial<Base>): Base {
  return new Proxy(base, {
    get(_, name) {
      if (Object.hasOwn(replaced, name)) return replaced[name as keyof Base];
      const member: unknown = Reflect.get(base, name);
      return typeof member === 'function' ? (member.bind(base) as unknown) : member;
    },
  });
}
