/** The queries of a purchase, which both of its Workers send. */
export const PRODUCT = `query product($name: string) {
  products(func: eq(Product.name, $name)) { price: Product.price }
}`;

export const CUSTOMER = `query customer($name: string) {
  customers(func: eq(Customer.name, $name)) { uid spent: Customer.spent }
}`;
