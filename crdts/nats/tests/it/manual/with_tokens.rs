use abelian_crdts::{Error as Refusal, Map, PnCounter};
use abelian_nats::{Call, CallError, Document, Error, Options, Tokens, async_nats::Client};
use std::path::Path;

type Bank = Document<Map<u32, PnCounter>>;

pub async fn open_bank(client: Client, directory: &Path, token_file: &Path) -> Result<Bank, Error> {
    let tokens = Tokens::read(token_file)?
        .operation("deposit", &["account", "amount"])
        .operation("withdraw", &["account", "amount"]);
    Options::new("bank", directory).tokens(tokens).join(client).await
}

pub async fn deposit(bank: &Bank, account: u32, amount: u64) -> Result<(), CallError<Refusal>> {
    let call = Call::new("deposit").with("account", account).with("amount", amount);
    bank.call(call, |accounts| accounts.update(account, |balance| balance.increment(amount))).await
}

/// Returns whether the money may be paid out.
pub async fn withdraw(bank: &Bank, account: u32, amount: u64) -> Result<bool, Error> {
    let call = Call::new("withdraw").with("account", account).with("amount", amount);
    let result = bank.call(call, |accounts| {
        if accounts.get(&account).map_or(0, PnCounter::value) < i128::from(amount) {
            return Err(Refusal::invalid("the balance does not cover the amount"));
        }
        accounts.update(account, |balance| balance.decrement(amount))
    });
    match result.await {
        Ok(()) => Ok(true),
        Err(CallError::Refused(_)) => Ok(false),
        Err(CallError::InDoubt(outcome)) => outcome.took_effect().await,
        Err(CallError::Failed(error)) => Err(error),
    }
}
