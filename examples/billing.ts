// A usage-billing client, written as annotated classes. Decorators need tsx, tsc, Deno or Bun.
import {
  arg,
  type Context,
  choice,
  date,
  decimal,
  flag,
  fromClass,
  integer,
  mixin,
  option,
  run,
  uuid,
} from "../argparse.ts";

enum Pricing {
  PRE_RATED,
  UNRATED,
}

interface BillingService {
  send(account: string, action: string, body: object): void;
}

class Customer {
  @arg(
    option("-C, --customer", { type: uuid(), required: true, description: "Who used the service" }),
  )
  id!: string;

  @arg(
    option("-S, --subscription", {
      split: ",",
      label: "ID",
      description: "Repeat it, or use commas",
    }),
  )
  subscriptions: string[] = [];
}

class Billing {
  @arg(
    option("--account", {
      env: "BILLING_ACCOUNT",
      global: true,
      description: "The account to bill under",
    }),
  )
  account = "main";
}

abstract class Request {
  @arg(mixin(Customer))
  customer!: Customer;

  constructor(private readonly service: BillingService) {}

  protected send({ parent, result }: Context, body: object): void {
    if (!(parent instanceof Billing)) throw new TypeError("a request is a subcommand of billing");
    this.service.send(parent.account, String(result.subcommand?.name), {
      ...this.customer,
      ...body,
    });
  }
}

class Submit extends Request {
  @arg(option("-P, --pricing", { type: choice(Pricing), description: "Who sets the price" }))
  pricing = Pricing.UNRATED;

  @arg(option("-q, --quantity", { type: integer({ min: 1 }), description: "Units used" }))
  quantity = 1;

  @arg(
    option("-t, --timestamp", { type: date(), required: true, description: "When they were used" }),
  )
  timestamp!: Date;

  @arg(option("--price", { type: decimal(), description: "The price of a unit, for PRE_RATED" }))
  price?: string;

  run(context: Context): void {
    const { quantity, timestamp, price } = this;
    this.send(context, { pricing: Pricing[this.pricing], quantity, timestamp, price });
  }
}

class Fetch extends Request {
  @arg(flag("--itemized", { description: "List each charge" }))
  itemized = false;

  run(context: Context): void {
    this.send(context, { itemized: this.itemized });
  }
}

function checkPrice({ pricing, price }: Submit): string | undefined {
  if (pricing === Pricing.PRE_RATED) {
    return price === undefined ? "PRE_RATED usage needs a --price" : undefined;
  }
  return price === undefined ? undefined : "only PRE_RATED usage has a --price";
}

// A real client would post the request. This one prints it.
const service: BillingService = {
  send: (account, action, body) =>
    console.log(`${action} for ${account}: ${JSON.stringify(body, null, 2)}`),
};

await run(
  fromClass(Billing, {
    name: "billing",
    description: "Submit and fetch usage charges.",
    commands: {
      submit: fromClass(() => new Submit(service), {
        description: "Submit usage",
        validate: checkPrice,
      }),
      fetch: fromClass(() => new Fetch(service), {
        description: "Fetch the charges of this month",
      }),
    },
  }),
);
