import java.lang.reflect.Array;
import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.math.BigInteger;
import java.security.spec.AlgorithmParameterSpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Picks the method or constructor that fits arguments from JavaScript best, and calls it. */
final class Overloads {
  /** A null that fits one parameter type only, like a cast in Java. */
  record TypedNull(Class<?> type) {}

  private static final int NO_FIT = 1000;
  private static final Map<Class<?>, List<Method>> METHODS = new HashMap<>();

  static Object[] methodNames(Object target) {
    return methodsOf(target).stream().map(Method::getName).distinct().toArray();
  }

  static Object construct(Class<?> type, Object[] args) throws ReflectiveOperationException {
    Constructor<?> chosen = choose(List.of(type.getConstructors()), type.getName(), args);
    return chosen.newInstance(convertAll(args, chosen));
  }

  /** Calls a static method when the target is a class. */
  static Object call(Object target, String name, Object[] args)
      throws ReflectiveOperationException {
    List<Method> named = new ArrayList<>(methodsOf(target));
    named.removeIf(method -> !method.getName().equals(name));
    Method chosen = choose(named, name, args);
    return chosen.invoke(target, convertAll(args, chosen));
  }

  private static List<Method> methodsOf(Object target) {
    Class<?> type = target instanceof Class<?> given ? given : target.getClass();
    return METHODS.computeIfAbsent(type, Overloads::callableMethods);
  }

  /** The JDK's own classes are closed to reflection, so go through their public supertypes. */
  private static List<Method> callableMethods(Class<?> type) {
    List<Method> methods = new ArrayList<>();
    for (Method method : type.getDeclaredMethods()) {
      if (isOpen(type) && Modifier.isPublic(method.getModifiers())) methods.add(method);
    }
    if (type.getSuperclass() != null) methods.addAll(callableMethods(type.getSuperclass()));
    for (Class<?> face : type.getInterfaces()) methods.addAll(callableMethods(face));
    return methods;
  }

  private static boolean isOpen(Class<?> type) {
    return Modifier.isPublic(type.getModifiers())
        && type.getModule().isExported(type.getPackageName());
  }

  private static <T extends Executable> T choose(List<T> candidates, String name, Object[] args)
      throws NoSuchMethodException {
    T best = null;
    int lowest = NO_FIT;
    for (T candidate : candidates) {
      Class<?>[] types = candidate.getParameterTypes();
      if (types.length != args.length) continue;
      int total = 0;
      for (int i = 0; i < args.length; i++) total += cost(args[i], types[i]);
      if (total < lowest) {
        best = candidate;
        lowest = total;
      }
    }
    if (best != null) return best;
    Object[] given = Arrays.stream(args).map(a -> a == null ? null : a.getClass()).toArray();
    throw new NoSuchMethodException(name + Arrays.toString(given));
  }

  /** How far a value is from a parameter's type: 0 for the very type. */
  private static int cost(Object value, Class<?> type) {
    if (value == null) {
      if (type.isPrimitive()) return NO_FIT;
      if (type == byte[].class || type == AlgorithmParameterSpec.class) return 0;
      return type == String.class ? 1 : 2;
    }
    if (value instanceof TypedNull cast) return cast.type() == type ? 0 : NO_FIT;
    if (value.getClass() == type) return 0;
    if (value instanceof Boolean && type == boolean.class) return 0;
    if (value instanceof Integer && type == int.class) return 0;
    if (value instanceof Integer && (type == long.class || type == byte.class)) return 1;
    if (value instanceof BigInteger && type == long.class) return 1;
    if (value instanceof String && type == char[].class) return 1;
    if (value instanceof Object[] items && type.isArray()) {
      return Arrays.stream(items).mapToInt(item -> cost(item, type.componentType())).sum();
    }
    if (value instanceof Object[] && (type == List.class || type == Collection.class)) return 1;
    if (!type.isInstance(value)) return NO_FIT;
    return type == Object.class ? 3 : 2;
  }

  private static Object[] convertAll(Object[] args, Executable target) {
    Class<?>[] types = target.getParameterTypes();
    Object[] converted = new Object[args.length];
    Arrays.setAll(converted, i -> convert(args[i], types[i]));
    return converted;
  }

  private static Object convert(Object value, Class<?> type) {
    if (value instanceof TypedNull) return null;
    if (value instanceof Number number && type == long.class) return number.longValue();
    if (value instanceof Number number && type == byte.class) return number.byteValue();
    if (value instanceof String text && type == char[].class) return text.toCharArray();
    if (!(value instanceof Object[] items)) return value;
    if (!type.isArray()) return Arrays.asList(items);
    Object array = Array.newInstance(type.componentType(), items.length);
    for (int i = 0; i < items.length; i++) {
      Array.set(array, i, convert(items[i], type.componentType()));
    }
    return array;
  }
}
